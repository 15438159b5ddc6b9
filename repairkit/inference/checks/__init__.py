"""Tests of trend and of fit, residuals, and likelihood-ratio tests."""
