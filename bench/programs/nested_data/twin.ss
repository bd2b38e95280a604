(import (chezscheme))

(define (build depth seed)
  (cond
    [(> depth 0)
     (list (build (- depth 1) (* seed 3)) (build (- depth 1) (+ (* seed 3) 1)) (build (- depth 1) (+ seed 2)))]
    [(= (remainder seed 5) 0) "leaf"]
    [(= (remainder seed 5) 1) (/ (inexact (remainder seed 64)) 4.0)]
    [(= (remainder seed 5) 2) #t]
    [else (remainder seed 100)]))

(define (weigh value)
  (cond
    [(pair? value) (+ (weigh (car value)) (weigh (cdr value)))]
    [(fixnum? value) value]
    [(flonum? value) (flonum->fixnum value)]
    [(string? value) (string-length value)]
    [else 0]))

(define (double value)
  (cond
    [(pair? value) (cons (double (car value)) (double (cdr value)))]
    [(fixnum? value) (fx* value 2)]
    [(flonum? value) (fl* value 2.0)]
    [else value]))

(let ([size (read)] [data (build 8 1)])
  (do ([round 0 (+ round 1)] [total 0 (+ total (weigh (double data)))])
      ((= round size) (printf "~a\n" total))))
