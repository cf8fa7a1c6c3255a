"""A report as one zip to attach to a paper, and the check of such a zip. docs/reports.md describes both."""
