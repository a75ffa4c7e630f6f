"""Works out what a table holds, and whether it is fit for a global test.

- `value_columns` finds the columns that may hold the p-values or scores, and their scale.
- `duplicate_columns` chooses between columns that hold the same p-values in different forms.
- `model_terms` notices rows of different covariates, masks or tests that would be pooled.
- `suspect_values` notices p-values that look adjusted, inflated, or cut down to the top hits.
"""
