type body = { x : float; y : float; dx : float; dy : float; mass : float }

let pulled body by =
  let across = by.x -. body.x and up = by.y -. body.y in
  let square = (across *. across) +. (up *. up) +. 0.01 in
  let pull = 0.001 *. by.mass /. (square *. sqrt square) in
  { body with dx = body.dx +. (across *. pull); dy = body.dy +. (up *. pull) }

let step bodies =
  let last = Array.length bodies - 1 in
  for i = 0 to last do
    for j = 0 to last do
      if i <> j then bodies.(j) <- pulled bodies.(j) bodies.(i)
    done
  done;
  for i = 0 to last do
    let body = bodies.(i) in
    bodies.(i) <- { body with x = body.x +. (0.001 *. body.dx); y = body.y +. (0.001 *. body.dy) }
  done

let place i =
  let n = float i in
  { x = 3.0 *. n; y = n *. n; dx = 0.1 *. n; dy = 0.2; mass = 1.0 +. n }

let () =
  let size = int_of_string (String.trim (input_line stdin)) in
  let bodies = Array.init 8 place in
  for _ = 1 to size do
    step bodies
  done;
  Printf.printf "%d\n" (int_of_float (1000.0 *. bodies.(0).x))
