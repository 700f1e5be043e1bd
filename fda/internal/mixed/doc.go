// Package mixed measures timing with a nonlinear mixed-effects model, in the sense
// of Rakêt, Sommer and Markussen ("A nonlinear mixed-effects model for simultaneous
// smoothing and registration of functional data", Pattern Recognition Letters 38,
// 2014). A curve's values at its own times t are
//
//	y(t) = f(g(t)) + z0 + (z1 − 1 + m(t))·(f(g(t)) − b) + r(t) + noise.
//
// The target f is a penalised spline with baseline b, and g is the inverse of the
// curve's warp. The cosine series m lets peaks differ in height without moving,
// and r is a Matérn process: the curve's own wiggles, which are no timing.
//
// The coefficients of log g′, z0, z1 and those of m are the curve's effects u. They
// have a diagonal prior covariance C, and r plus the noise have covariance S. Each
// iteration is that of Lindstrom and Bates ("Nonlinear mixed effects models for
// repeated measures data", Biometrics 46, 1990):
//
//  1. Gauss-Newton steps take each u to its mode (solver.go).
//  2. Linearised there with Jacobian Z, a curve is normal with covariance
//     V = ZCZ′ + S. The variances take one step up that likelihood (scoring.go).
//  3. The target and the fixed effects are fitted by generalised least squares
//     under V (target.go, covariates.go).
//
// Before that, setup.go sizes the model and start.go aligns the curves roughly. On the
// way, the fit reviews the target's knots (knots.go), the modes (modes.go), the number
// of terms (detail.go) and the size of r along a curve (envelope.go) or a year
// (weather.go). posterior.go and evidence.go finish it. joint.go gives a sampler the
// same model.
//
// Times lie on [0, 1]. Values are standardised, channel by channel.
package mixed
