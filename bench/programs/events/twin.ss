(import (chezscheme))

;; Scheme's own form for data whose fields are found by name is the association list.
(define (event n)
  (let ([amount (remainder (* n 7) 500)])
    (case (remainder n 7)
      [(0 1 2) `((kind . sale) (cents . ,amount) (count . ,(+ (remainder n 4) 1)))]
      [(3) `((kind . sale) (cents . ,amount) (count . 1) (coupon . "spring"))]
      [(4) `((kind . refund) (cents . ,amount) (reason . "late"))]
      [(5) '((kind . visit) (page . "home"))]
      [else #f])))

(define (field event name) (cdr (assq name event)))

(define (amount event)
  (case (and event (field event 'kind))
    [(sale) (* (field event 'cents) (field event 'count))]
    [(refund) (- (field event 'cents))]
    [else 0]))

(define events (list->vector (map (lambda (i) (event (remainder (* i i) 1009))) (iota 10000))))

(define (add-amounts start)
  (do ([i 0 (+ i 1)] [total start (+ total (amount (vector-ref events i)))])
      ((= i (vector-length events)) total)))

(let ([size (read)])
  (do ([round 0 (+ round 1)] [total 0 (add-amounts total)])
      ((= round size) (printf "~a\n" total))))
