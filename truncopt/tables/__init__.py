"""Read a user's file or DataFrame into a clean table of numbers.

`sources` turns the input into lines of cells, `layout` finds the table among those lines, and
`columns` decides which columns are variables and which rows are usable.

Much of this is guesswork about how people write tables. Each rule says what kind of file it is for.
Unless a comment says otherwise, its thresholds were chosen by judgement: a looser one recognises
more such files, and mistakes more ordinary ones for them.
"""
