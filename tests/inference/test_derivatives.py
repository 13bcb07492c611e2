"""Finite differences agree with derivatives worked by hand."""

import numpy as np
import pytest

from diagmeasures.inference.derivatives import gradient_and_hessian, jacobian, pointwise


def polar(point):
    radius, angle = point
    return np.array([radius * np.cos(angle), radius * np.sin(angle), radius**3])


def polar_derivatives(point):
    radius, angle = point
    by_radius = [np.cos(angle), np.sin(angle), 3 * radius**2]
    by_angle = [-radius * np.sin(angle), radius * np.cos(angle), 0 * radius]
    return np.array([by_radius, by_angle])


ONE = np.array([2.0, 0.3])
MANY = np.array([[2.0, 0.5, 7.0, 1.0], [0.3, -1.0, 2.0, 0.7]])


@pytest.mark.parametrize("kinks", [False, True])
@pytest.mark.parametrize(
    ("point", "steps"),
    [
        (ONE, 1e-5),
        (ONE, np.array([1e-4, 1e-6])),
        (MANY, 1e-5),
        (MANY, np.array([1e-4, 1e-6])),
        (MANY, 1e-5 * np.abs(MANY)),
    ],
)
@pytest.mark.parametrize("function", [pointwise(polar), lambda x: polar(x).swapaxes(0, 1)])
def test_the_jacobian_is_the_analytic_one(function, point, steps, kinks):
    value, slopes = jacobian(function, point, steps, kinks=kinks)
    np.testing.assert_array_equal(value, polar(point))
    np.testing.assert_allclose(slopes, polar_derivatives(point), rtol=1e-7, atol=1e-9)


def test_a_scalar_function_has_a_gradient():
    value, slopes = jacobian(lambda x: x[0] * np.exp(x[1]), ONE, 1e-6)
    assert value == 2 * np.exp(0.3)
    np.testing.assert_allclose(slopes, [np.exp(0.3), 2 * np.exp(0.3)], rtol=1e-8)


def test_a_function_of_no_arguments_has_no_derivatives():
    value, slopes = jacobian(pointwise(lambda x: np.ones(3)), np.zeros(0), 1e-6)
    assert value.shape == (3,)
    assert slopes.shape == (0, 3)


def test_the_sides_of_a_kink_cancel_unless_kinks_are_expected():
    def distance(x):
        return 3 * np.abs(x[0])

    assert jacobian(distance, np.zeros(1), 1e-6)[1] == 0
    assert jacobian(distance, np.zeros(1), 1e-6, kinks=True)[1] == pytest.approx(3)


def test_rounding_is_not_a_slope():
    def constant(x):
        return np.sin(x[0]) ** 2 + np.cos(x[0]) ** 2

    assert not jacobian(constant, np.linspace(0, 3, 50)[None], 1e-6, kinks=True)[1].any()


def test_the_hessian_is_the_analytic_one():
    point = np.array([[2.0, 3.0], [0.0, 1.0]])  # the second is at the lowest value
    gradient, hessian = gradient_and_hessian(
        lambda x: x[0] ** 2 * x[1], point, np.full((2, 2), 1e-4)
    )
    np.testing.assert_allclose(gradient, [[12, 4], [0, 0]], atol=1e-6)
    np.testing.assert_allclose(hessian, [[[6, 4], [4, 0]], [[2, 0], [0, 0]]], atol=1e-3)
