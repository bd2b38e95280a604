(import (chezscheme))

(define handlers
  (vector
    (lambda (value) (if (fixnum? value) (fxremainder (fx+ (fx* value 5) 1) 10007) 1))
    (lambda (value) (if (fixnum? value) (cons value (fxremainder value 13)) value))
    (lambda (value)
      (if (and (pair? value) (fixnum? (car value)) (fixnum? (cdr value))) (fx+ (car value) (cdr value)) value))
    (lambda (value) (if (and (fixnum? value) (fx= (fxremainder value 3) 0)) "fizz" value))
    (lambda (value) (if (string? value) (string-length value) value))))

(define (run start)
  (do ([i 0 (+ i 1)] [value start ((vector-ref handlers i) value)])
      ((= i (vector-length handlers)) value)))

(let ([size (read)])
  (do ([n 1 (+ n 1)] [total 0 (+ total (run n))])
      ((> n size) (printf "~a\n" total))))
