"""The trainer against an independent solver: scikit-learn's linear SVM on the differences of the pairs.

Run it with `python tests/python/test_trainer.py`. The variable BINARY names another build.
"""

import itertools
import json
import tempfile
import unittest
from pathlib import Path

import numpy as np
from harness import BINARY, ROOT, run
from sklearn.datasets import dump_svmlight_file, load_svmlight_file
from sklearn.svm import LinearSVC

# The trainer proves its objective to be within this share of the least.
TOLERANCE = 1e-4


def train(*flags):
    run(BINARY, "train", *flags)


class IndependentSolver(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.data = cls.folder / "demo.dat"
        search = "--preset paper --agents 20 --instances 30 --node-limit 20 --time-limit 1h".split()
        train("--map", ROOT / "examples/demo.map", *search, "--export", cls.data)
        header = next(line for line in cls.data.read_text().splitlines() if line.startswith("# features:"))
        cls.names = [item.split(":")[1] for item in header.split()[2:]]
        rows, cls.labels, cls.nodes = load_svmlight_file(
            cls.data, n_features=len(cls.names), zero_based=False, query_id=True
        )
        cls.rows = rows.toarray()

    def fit(self, data, *flags):
        out = self.folder / "demo.ranker.json"
        train("--data", data, "--out", out, *flags)
        return json.loads(out.read_text())

    def check(self, terms, loss, c, *flags):
        """Each term is a tuple of columns, whose product gets a weight."""
        rows = np.column_stack([self.rows[:, term].prod(axis=1) for term in terms])
        nodes = np.unique(self.nodes)
        differences, prices = [], []
        for node in nodes:
            top, rest = (rows[(self.nodes == node) & (self.labels == label)] for label in (1, 0))
            pairs = (top[:, None] - rest[None]).reshape(-1, len(terms))
            differences.append(pairs)
            prices += [c / len(nodes) / (len(pairs) if loss == "fraction" else 1)] * len(pairs)
        differences, prices = np.vstack(differences), np.array(prices)

        def objective(weights):
            return weights @ weights / 2 + prices @ np.maximum(0, 1 - differences @ weights)

        # A classifier needs two classes, and with no intercept a mirrored pair is the same constraint.
        signs = np.resize([1, -1], len(prices))
        svm = LinearSVC(loss="hinge", C=1, fit_intercept=False, tol=1e-7, max_iter=1_000_000, random_state=0)
        theirs = svm.fit(differences * signs[:, None], signs, sample_weight=prices).coef_[0]

        ranker = self.fit(self.data, "--loss", loss, "-c", c, *flags)
        names = ["*".join(self.names[column] for column in term) for term in terms]
        ours = np.array([ranker["weights"].get(name, 0) for name in names])
        least = objective(theirs)
        self.assertGreater(len(nodes), 100)
        self.assertEqual(ranker["training"]["nodes"], len(nodes))
        self.assertAlmostEqual(ranker["training"]["objective"] / objective(ours), 1, delta=1e-5)
        self.assertAlmostEqual(objective(ours) / least, 1, delta=1.1 * TOLERANCE)
        # The objective rises by at least half the square of the distance from its least.
        self.assertLess(np.linalg.norm(ours - theirs), np.sqrt(2.2 * TOLERANCE * least))
        self.assertLess(np.linalg.norm(ours - theirs), 0.05 * np.linalg.norm(theirs))

    def test_the_linear_fit(self):
        for loss, c in [("total", 0.01), ("total", 1), ("fraction", 100)]:
            with self.subTest(loss=loss, c=c):
                self.check([(column,) for column in range(len(self.names))], loss, c)

    def test_the_quadratic_fit(self):
        columns = [2, 4, 7, 11, 30, 66]
        terms = [(column,) for column in columns] + list(itertools.combinations_with_replacement(columns, 2))
        features = ",".join(self.names[column] for column in columns)
        self.check(terms, "total", 0.1, "--kernel", "quadratic", "--features", features)

    def test_a_file_that_scikit_learn_wrote_gives_the_same_ranker(self):
        plain = self.folder / "plain.dat"
        dump_svmlight_file(self.rows, self.labels, str(plain), zero_based=False, query_id=self.nodes)
        ours, theirs = (self.fit(data, "--preset", "paper")["training"] for data in (self.data, plain))
        self.assertEqual(ours["nodes"], theirs["nodes"])
        self.assertAlmostEqual(ours["objective"] / theirs["objective"], 1, delta=1.1 * TOLERANCE)


if __name__ == "__main__":
    unittest.main()
