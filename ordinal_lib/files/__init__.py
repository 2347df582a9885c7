"""Reading a user's own data file: text, workbooks and statistical packages' formats."""
