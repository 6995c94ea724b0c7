"""The report: tables and figures chosen from the shape of a store's data, and their page."""
