"""The results of studies as headlines, tables and HTML pages."""
