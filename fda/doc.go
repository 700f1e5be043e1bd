// Package fda is the root of Warpline's numerical core. It defines the curves
// that the packages below it work on, and knows nothing of files, queues or
// flags.
//
//   - [github.com/warpline/warpline/fda/register] separates height from timing.
//   - [github.com/warpline/warpline/fda/forecast] completes a partly seen curve.
//   - [github.com/warpline/warpline/fda/mcmc] samples the full posterior.
//   - [github.com/warpline/warpline/fda/cycles] cuts a dated series into curves.
//
// The model is that of Earls and Hooker, "Variational Bayes for Functional
// Data Registration, Smoothing, and Prediction" (arXiv 1502.00552).
package fda
