"""Forecasts by seasonal ARIMA."""
