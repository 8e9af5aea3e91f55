"""What an answer may not depend on, as property tests over random models.

generator/   draws a model, rewrites it without changing its meaning, and writes it as a spec
truth/       solves the same model in plain Python, with none of epispec's code
verbs/       puts a question to epispec, and says what the truth expects of the answer
test_*.py    one law each
"""
