"""What each family of fitted models claims is normal."""
