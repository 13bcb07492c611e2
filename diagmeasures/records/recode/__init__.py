"""Turn counted values into labels, numbers, grades and groups.

`classify.load` is the way in. It has `selection` keep the subset and join any subjects' rows, and
then has `evaluator` give each record its class under each condition. Both see a column as `Values`.
"""
