"""`bench verify`: rerunning published rows from their stored code."""
