"""The page, its charts and the workbook."""
