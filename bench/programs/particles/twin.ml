type vector = { x : float; y : float }
type particle = { position : vector; velocity : vector }

let plus a b = { x = a.x +. b.x; y = a.y +. b.y }
let times factor a = { x = factor *. a.x; y = factor *. a.y }
let norm a = sqrt ((a.x *. a.x) +. (a.y *. a.y))

let advance interval particle =
  let distance = norm particle.position in
  let pull = times (-.interval /. (distance *. distance *. distance)) particle.position in
  let velocity = plus particle.velocity pull in
  { position = plus particle.position (times interval velocity); velocity }

let launch i = { position = { x = 1.0 +. (float i /. 500.0); y = 0.0 }; velocity = { x = 0.0; y = 0.7 } }

let () =
  let swarm = Array.init 500 launch in
  for _ = 1 to read_int () do
    for i = 0 to Array.length swarm - 1 do
      swarm.(i) <- advance 0.001 swarm.(i)
    done
  done;
  let spread = Array.fold_left (fun sum particle -> sum +. norm particle.position) 0.0 swarm in
  Printf.printf "%d\n" (truncate (spread *. 1000.0))
