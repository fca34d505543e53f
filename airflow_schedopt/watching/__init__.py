"""Watching tonight's runs: forecasts, their causes, when to alert, and the record of it all."""
