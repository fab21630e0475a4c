"""The page's machinery: blocks, charts and maps, and the HTML, workbook and digest that are drawn from them."""
