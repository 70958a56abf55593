"""Measuring taps against a complex response, by the largest error or by the squared one."""
