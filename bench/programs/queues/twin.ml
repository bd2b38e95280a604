let put item (front, back) = (front, item :: back)

let rec take = function
  | item :: front, back -> (item, (front, back))
  | [], [] -> failwith "the queue is empty"
  | [], (_ :: _ as back) -> take (List.rev back, [])

let rec count queue rounds sum =
  if rounds = 0 then sum
  else
    let item, rest = take queue in
    count (put (item + 1) rest) (rounds - 1) (sum + item)

let rec measure queue rounds sum =
  if rounds = 0 then sum
  else
    let item, rest = take queue in
    measure (put (item +. 0.5) rest) (rounds - 1) (sum +. item)

let () =
  let size = int_of_string (String.trim (input_line stdin)) in
  Printf.printf "%d\n" (count (List.init 100 Fun.id, []) size 0);
  Printf.printf "%d\n" (int_of_float (measure (List.init 100 float, []) size 0.0))
