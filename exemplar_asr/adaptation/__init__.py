"""Fitting a finished model to a site's speakers and noise."""
