"""The estimators for scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from priorkit_sklearn import Classifier, Regressor

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.PriorkitWarning")
SHORT = {"chains": 1, "warmup": 50, "draws": 100}


@parametrize_with_checks([Regressor(**SHORT), Classifier(**SHORT)])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_it_selects_and_predicts_the_diabetes_data():
    table, y = load_diabetes(return_X_y=True, as_frame=True)
    train, test, y_train, y_test = train_test_split(table, y, random_state=0)
    model = Regressor(keep=["age"], random_state=0)
    selector = SelectFromModel(model, threshold=0.9, importance_getter="inclusion_")
    assert {"age", "bmi", "s5"} <= set(selector.fit(train, y_train).get_feature_names_out())
    model = selector.estimator_
    gaps = (y_test - model.predict(test)) ** 2 - (
        y_test - LassoCV().fit(train, y_train).predict(test)
    ) ** 2
    assert gaps.mean() < 3 * gaps.sem()
    lower, upper = model.predict_interval(test).T
    assert abs(y_test.between(lower, upper).mean() - 0.9) < 4 * (0.09 / len(test)) ** 0.5


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::UserWarning")
def test_it_predicts_breast_cancer_as_well_as_cross_validated_l1():
    train, test, y_train, y_test = train_test_split(
        *load_breast_cancer(return_X_y=True), random_state=0
    )
    peer = LogisticRegressionCV(l1_ratios=[1], solver="liblinear", scoring="neg_log_loss")
    losses = []
    for model in (Classifier(chains=2, warmup=300, draws=700, random_state=0), peer):
        chances = make_pipeline(StandardScaler(), model).fit(train, y_train).predict_proba(test)
        losses.append(-np.log(chances[np.arange(len(test)), y_test]))
    gaps = losses[0] - losses[1]
    assert gaps.mean() < 3 * gaps.std() / len(gaps) ** 0.5
    assert losses[0].mean() < log_loss(y_test, np.full(len(test), y_train.mean())) / 4


def test_a_sparse_table_keeps_a_column_by_name():
    table, y = load_diabetes(return_X_y=True, as_frame=True)
    model = Regressor(keep="age", n_jobs=-2, random_state=0).fit(
        table.astype(pd.SparseDtype(float, 0)), y
    )
    assert model.result_.settings["kept"] == [0]
