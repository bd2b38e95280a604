let escape_time real imaginary limit =
  let x = ref 0.0 and y = ref 0.0 and steps = ref 0 in
  while !steps < limit && (!x *. !x) +. (!y *. !y) <= 4.0 do
    let next = (!x *. !x) -. (!y *. !y) +. real in
    y := (2.0 *. !x *. !y) +. imaginary;
    x := next;
    incr steps
  done;
  !steps

let total_time side =
  let scale = 2.5 /. float side in
  let total = ref 0 in
  for row = 0 to side - 1 do
    for column = 0 to side - 1 do
      total := !total + escape_time ((float column *. scale) -. 2.0) ((float row *. scale) -. 1.25) 200
    done
  done;
  !total

let () = Printf.printf "%d\n" (total_time (read_int ()))
