"""The model of the target given the covariates, found once for a fit."""
