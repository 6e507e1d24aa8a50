package logread

import (
	"runtime"
	"sync"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
)

const (
	// maxWorkers is about as many as one sink can keep busy.
	maxWorkers = 8
	// maxJobs lets the workers read on while the sink divides a block. It also gives
	// each goroutine long turns on a core, whose cache cannot hold the tables of both.
	maxJobs = 32
)

// worker is a decoder with the batches that it fills.
type worker struct {
	decoder
	source source
	free   chan *job
	// miners maps the numbers of its name cache to the log's. It is the intake's.
	miners []sharestream.Miner
}

// source is where a worker gets its rows. Only one worker at a time is in next.
type source interface {
	next() (more bool, err error)
	fill(b *rawBatch)
}

type tableSource struct {
	*decoder
	table *tabular.Table
	file  int
}

func (s tableSource) next() (bool, error) { return s.table.Next(&s.chunk) }
func (s tableSource) fill(b *rawBatch)    { s.decode(s.table, s.file, b) }

type job struct {
	rawBatch
	worker *worker
	done   chan struct{}
}

func workerCount() int { return min(runtime.GOMAXPROCS(0), maxWorkers) }

func newWorkers(each decoder, jobs int) []*worker {
	workers := make([]*worker, workerCount())
	jobsEach := jobs / len(workers)
	for i := range workers {
		workers[i] = &worker{decoder: each, free: make(chan *job, jobsEach)}
		for range jobsEach {
			workers[i].free <- &job{worker: workers[i], done: make(chan struct{}, 1)}
		}
	}
	return workers
}

// decodeAll decodes the workers' chunks in parallel, and visits them in order on this
// goroutine. After an error the workers are of no further use.
func decodeAll(workers []*worker, visit func(*job) error) error {
	queue, stop := make(chan *job, maxJobs), make(chan struct{})
	var turn sync.Mutex // for reading a chunk and queueing its job
	ended := false
	claim := func(j *job) bool {
		turn.Lock()
		defer turn.Unlock()
		if ended {
			j.worker.free <- j
			return false
		}
		more, err := j.worker.source.next()
		if queue <- j; !more {
			j.reset(0)
			j.firstNew, j.err, ended = j.worker.names.count, err, true
			j.done <- struct{}{}
			close(queue)
		}
		return more
	}
	var running sync.WaitGroup
	defer running.Wait()
	defer close(stop)
	for _, w := range workers {
		running.Go(func() { w.work(claim, stop) })
	}
	for j := range queue {
		<-j.done
		if err := visit(j); err != nil {
			return err
		}
		j.worker.free <- j
	}
	return nil
}

func (w *worker) work(claim func(*job) bool, stop <-chan struct{}) {
	for {
		select {
		case <-stop:
			return
		case j := <-w.free:
			if !claim(j) {
				return
			}
			w.source.fill(&j.rawBatch)
			j.done <- struct{}{}
		}
	}
}
