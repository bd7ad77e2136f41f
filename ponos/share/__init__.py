"""Small servers share their models with those that are like them (ModPair: Bin Zia et al.)."""
