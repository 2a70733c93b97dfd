"""Tables as people save them: text in any encoding, workbooks, Parquet and DataFrames."""
