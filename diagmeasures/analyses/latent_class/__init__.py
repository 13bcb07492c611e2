"""How good are the tests, with no gold standard?"""
