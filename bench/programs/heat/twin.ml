let plate side = Array.init side (fun i -> Array.make side (if i = 0 then 100.0 else 1.0))

let spread source target =
  for i = 1 to Array.length source - 2 do
    let above = source.(i - 1) and row = source.(i) and below = source.(i + 1) in
    let result = target.(i) in
    for j = 1 to Array.length row - 2 do
      result.(j) <- 0.25 *. (above.(j) +. below.(j) +. row.(j - 1) +. row.(j + 1))
    done
  done

let warmth rows = Array.fold_left (Array.fold_left ( +. )) 0.0 rows

let () =
  let front = plate 200 and back = plate 200 in
  for _ = 1 to read_int () do
    spread front back;
    spread back front
  done;
  Printf.printf "%d\n" (truncate (warmth front))
