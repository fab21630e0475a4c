"""Forecasting a bond's index from daily weather, and testing whether the forecast has skill."""
