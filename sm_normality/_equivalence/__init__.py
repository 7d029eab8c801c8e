"""How far data are from normal, with a bound: in their probabilities, and in their tails."""
