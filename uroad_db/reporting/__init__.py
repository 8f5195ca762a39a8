"""What users read back: the status, exports, `why`, the report page and the dashboard."""
