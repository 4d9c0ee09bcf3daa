"""One look-up for all of a model's templates.

Each step treats all the columns, terms or templates at once, as the rows of one matrix:

    fields    each column's value at each word, as a digit      [fields, n]
    terms     the digit that each term reads from each word      [terms, n]
    finder    the feature that each template's digits spell      [features, n]

So the number of operators does not grow with the number of templates.
"""

from etiqueta.features.lookup.finder import Known
from etiqueta.features.lookup.plan import Lookup

__all__ = ["Known", "Lookup"]
