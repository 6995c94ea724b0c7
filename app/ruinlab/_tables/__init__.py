"""Reads a user's table, as people really save them, and builds an estimator's columns from it.

One rule holds throughout: something is dropped or reinterpreted only on evidence in the file. Where
two readings give different numbers, the reader stops or warns, with the lines and the option that
settles it.

| Decision | Module |
|---|---|
| The kind of file, and its cells as a grid | `formats`, with `text`, `separators` and `workbook` |
| The header, and the rows that are data | `outline`, `totals` with `sums` |
| What each column holds | `table`, with `numbers`, `dates` and `date_spellings` |
| Which columns feed the estimator | `choosing`, with `headers` and `terms` |
| Selecting, deriving and summing | `building`, with `rows` and `periods` |
| Warnings about what was read | `doubts` |
"""
