type expression =
  | Number of int
  | Variable of int
  | Add of expression * expression
  | Multiply of expression * expression
  | Divide of expression * expression
  | Remainder of expression * expression
  | Less of expression * expression

type statement =
  | Assign of int * expression
  | Block of statement list
  | If of expression * statement * statement
  | While of expression * statement

let rec evaluate slots = function
  | Number value -> value
  | Variable slot -> slots.(slot)
  | Add (left, right) -> evaluate slots left + evaluate slots right
  | Multiply (left, right) -> evaluate slots left * evaluate slots right
  | Divide (left, right) -> evaluate slots left / evaluate slots right
  | Remainder (left, right) -> evaluate slots left mod evaluate slots right
  | Less (left, right) -> if evaluate slots left < evaluate slots right then 1 else 0

let rec execute slots = function
  | Assign (slot, value) -> slots.(slot) <- evaluate slots value
  | Block parts -> execute_all slots parts
  | If (test, yes, no) -> execute slots (if evaluate slots test <> 0 then yes else no)
  | While (test, body) ->
      while evaluate slots test <> 0 do
        execute slots body
      done

and execute_all slots = function
  | [] -> ()
  | part :: rest ->
      execute slots part;
      execute_all slots rest

let increment slot = Assign (slot, Add (Variable slot, Number 1))
let while_less left right parts = While (Less (left, right), Block parts)

let step =
  If
    ( Remainder (Variable 1, Number 2),
      Assign (1, Add (Multiply (Variable 1, Number 3), Number 1)),
      Assign (1, Divide (Variable 1, Number 2)) )

let () =
  let slots = Array.make 3 0 in
  execute slots
    (while_less (Variable 0)
       (Number (read_int ()))
       [ increment 0; Assign (1, Variable 0); while_less (Number 1) (Variable 1) [ step; increment 2 ] ]);
  Printf.printf "%d\n" slots.(2)
