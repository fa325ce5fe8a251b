"""Results, and their forms: JSON, tables and plots."""
