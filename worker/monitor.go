package worker

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/warpline/warpline/pipeline/queue"
)

// monitor serves /healthz and /metrics, and makes the worker count its tasks.
func (w *worker) monitor() (stop func(), err error) {
	listener, err := net.Listen("tcp", w.Listen)
	if err != nil {
		return nil, fmt.Errorf("serving /healthz and /metrics: %w", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(w.metrics(), promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(response http.ResponseWriter, _ *http.Request) {
		if !w.Queue.Connected() {
			http.Error(response, "NATS is out of reach", http.StatusServiceUnavailable)
			return
		}
		if fault := w.currentFault(); fault != "" {
			http.Error(response, fault, http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(response, "ok")
	})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }()
	w.Log.Info("serving /healthz and /metrics", "address", listener.Addr().String())
	return func() { _ = server.Close() }, nil
}

func (w *worker) metrics() *prometheus.Registry {
	tasks := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "warpline_tasks_total", Help: "Attempts at tasks, by how they ended.",
	}, []string{"outcome"})
	tasks.WithLabelValues(string(queue.Computed)) // so that it shows from the start
	seconds := prometheus.NewHistogram(prometheus.HistogramOpts{
		Name: "warpline_task_seconds", Help: "Time to compute and store a task.", Buckets: prometheus.ExponentialBuckets(0.01, 4, 10),
	})
	w.observe = func(r queue.Report) {
		tasks.WithLabelValues(string(r.Outcome)).Inc()
		if r.Outcome == queue.Computed {
			seconds.Observe(r.Elapsed.Seconds())
		}
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		tasks, seconds, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "warpline_slots", Help: "Tasks that the worker can run at a time."},
			func() float64 { return float64(w.Slots) }),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "warpline_tasks_running", Help: "Tasks that are running now."},
			func() float64 {
				w.mu.Lock()
				defer w.mu.Unlock()
				return float64(len(w.running))
			}),
	)
	return registry
}
