"""The works that a methods sentence can cite, and the source of each statistic."""

_JBES = "Journal of Business and Economic Statistics"
_CSDA = "Computational Statistics and Data Analysis"

# As a sentence cites it -> as a list of references does.
WORKS = {
    "Amiri et al., 2009": "Amiri, S., von Rosen, D. and Zwanzig, S. (2009). On a generalization "
    "of the Jarque-Bera test using the bootstrap method. Research Report 2009:03, Centre of "
    "Biostochastics, Swedish University of Agricultural Sciences.",
    "Anderson and Darling, 1954": "Anderson, T. W. and Darling, D. A. (1954). A test of goodness "
    "of fit. Journal of the American Statistical Association 49, 765-769.",
    "Bai and Ng, 2005": "Bai, J. and Ng, S. (2005). Tests for skewness, kurtosis, and normality "
    f"for time series data. {_JBES} 23, 49-60.",
    "Berger, 1982": "Berger, R. L. (1982). Multiparameter hypothesis testing and acceptance "
    "sampling. Technometrics 24, 295-300.",
    "Berkowitz, 2001": "Berkowitz, J. (2001). Testing density forecasts, with applications to "
    f"risk management. {_JBES} 19, 465-474.",
    "Besag and Clifford, 1991": "Besag, J. and Clifford, P. (1991). Sequential Monte Carlo "
    "p-values. Biometrika 78, 301-304.",
    "Bonett and Seier, 2002": "Bonett, D. and Seier, E. (2002). A test of normality with high "
    f"uniform power. {_CSDA} 40, 435-445.",
    "Bontemps and Meddahi, 2005": "Bontemps, C. and Meddahi, N. (2005). Testing normality: a GMM "
    "approach. Journal of Econometrics 124, 149-186.",
    "D'Agostino and Pearson, 1973": "D'Agostino, R. B. and Pearson, E. S. (1973). Tests for "
    "departure from normality. Biometrika 60, 613-622.",
    "Domański and Szczepocki, 2020": "Domański, C. and Szczepocki, P. (2020). Comparison of "
    "selected tests for univariate normality based on measures of moments. Statistics in "
    "Transition New Series 21(5), 151-178.",
    "Doornik and Hansen, 2008": "Doornik, J. A. and Hansen, H. (2008). An omnibus test for "
    "univariate and multivariate normality. Oxford Bulletin of Economics and Statistics 70, "
    "927-939.",
    "Dunn and Smyth, 1996": "Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. "
    "Journal of Computational and Graphical Statistics 5, 236-244.",
    "El Bouch et al., 2022": "El Bouch, S., Michel, O. and Comon, P. (2022). A normality test for "
    "multivariate dependent samples. Signal Processing 201.",
    "Epps, 1987": "Epps, T. W. (1987). Testing that a stationary time series is Gaussian. Annals "
    "of Statistics 15, 1683-1698.",
    "Epps and Pulley, 1983": "Epps, T. W. and Pulley, L. B. (1983). A test for normality based on "
    "the empirical characteristic function. Biometrika 70, 723-726.",
    "Gel and Gastwirth, 2008": "Gel, Y. R. and Gastwirth, J. L. (2008). A robust modification of "
    "the Jarque-Bera test of normality. Economics Letters 99, 30-32.",
    "Ghosh, 1996": "Ghosh, S. (1996). A new graphical tool to detect non-normality. Journal of "
    "the Royal Statistical Society B 58, 691-702.",
    "Henze and Zirkler, 1990": "Henze, N. and Zirkler, B. (1990). A class of invariant consistent "
    "tests for multivariate normality. Communications in Statistics - Theory and Methods 19.",
    "Hinich, 1982": "Hinich, M. J. (1982). Testing for Gaussianity and linearity of a stationary "
    "time series. Journal of Time Series Analysis 3, 169-176.",
    "Jarque and Bera, 1987": "Jarque, C. M. and Bera, A. K. (1987). A test for normality of "
    "observations and regression residuals. International Statistical Review 55, 163-172.",
    "Knüppel, 2015": "Knüppel, M. (2015). Evaluating the calibration of multi-step-ahead density "
    f"forecasts using raw moments. {_JBES} 33, 270-281.",
    "Lazarus et al., 2018": "Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR "
    f"inference: recommendations for practice. {_JBES} 36, 541-559.",
    "Lobato and Velasco, 2004": "Lobato, I. N. and Velasco, C. (2004). A simple test of normality "
    "for time series. Econometric Theory 20, 671-689.",
    "Lütkepohl, 2005": "Lütkepohl, H. (2005). New Introduction to Multiple Time Series Analysis. "
    "Springer.",
    "Mardia, 1970": "Mardia, K. V. (1970). Measures of multivariate skewness and kurtosis with "
    "applications. Biometrika 57.",
    "Nieto-Reyes et al., 2014": "Nieto-Reyes, A., Cuesta-Albertos, J. A. and Gamboa, F. (2014). A "
    f"random-projection based test of Gaussianity for stationary processes. {_CSDA} 75.",
    "Paolella, 2015": "Paolella, M. S. (2015). New graphical methods and test statistics for "
    "testing composite normality. Econometrics 3, 532-560.",
    "Psaradakis and Vávra, 2017": "Psaradakis, Z. and Vávra, M. (2017). A distance test of "
    "normality for a wide class of stationary processes. Econometrics and Statistics 2, 50-60.",
    "Psaradakis and Vávra, 2020": "Psaradakis, Z. and Vávra, M. (2020). Normality tests for "
    "dependent data: large-sample and bootstrap approaches. Communications in Statistics - "
    "Simulation and Computation 49, 283-304.",
    "Royston, 1992": "Royston, P. (1992). Approximating the Shapiro-Wilk W-test for "
    "non-normality. Statistics and Computing 2, 117-119.",
    "Shapiro and Wilk, 1965": "Shapiro, S. S. and Wilk, M. B. (1965). An analysis of variance "
    "test for normality (complete samples). Biometrika 52, 591-611.",
    "Székely and Rizzo, 2005": "Székely, G. J. and Rizzo, M. L. (2005). A new test for "
    "multivariate normality. Journal of Multivariate Analysis 93.",
    "Urzúa, 1996": "Urzúa, C. (1996). On the correct use of omnibus tests for normality. "
    "Economics Letters 53, 247-251.",
}
# Where each statistic was proposed; or, if ours is the form of a later paper, that paper.
_STATISTICS = {
    "Amiri et al., 2009": "amiri_d amiri_dw amiri_g",
    "Anderson and Darling, 1954": "ad",
    "Bai and Ng, 2005": "bn",
    "Bonett and Seier, 2002": "bonett_seier",
    "Bontemps and Meddahi, 2005": "bm hermite",
    "D'Agostino and Pearson, 1973": "k2",
    "Domański and Szczepocki, 2020": "xapd hosking mclr mclr_bs",
    "Doornik and Hansen, 2008": "dh doornik_hansen",
    "El Bouch et al., 2022": "el_bouch",
    "Epps, 1987": "epps",
    "Epps and Pulley, 1983": "ep",
    "Gel and Gastwirth, 2008": "rjb",
    "Ghosh, 1996": "ghosh",
    "Henze and Zirkler, 1990": "hz",
    "Hinich, 1982": "hinich",
    "Jarque and Bera, 1987": "jb",
    "Lobato and Velasco, 2004": "lv",
    "Lütkepohl, 2005": "lutkepohl",
    "Mardia, 1970": "mardia mardia_skew mardia_kurtosis",
    "Nieto-Reyes et al., 2014": "rp",
    "Paolella, 2015": "watson kd fowlkes ad_sup msp qq pearson kl1 lr_t lr_skewnorm msp_jb "
    "combined",
    "Psaradakis and Vávra, 2020": "cvm ks",
    "Shapiro and Wilk, 1965": "sw",
    "Székely and Rizzo, 2005": "energy",
    "Urzúa, 1996": "urzua",
}
SOURCES = {name: work for work, names in _STATISTICS.items() for name in names.split()}


def references_in(sentence: str) -> tuple[str, ...]:
    """The works that it cites, in alphabetical order."""
    return tuple(sorted(full for cited, full in WORKS.items() if cited in sentence))
