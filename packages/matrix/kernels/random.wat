;; SplitMix64, by Steele, Lea and Flood, which can start at any position. JavaScript has no quick 64-bit product.
(module
  (import "host" "memory" (memory 1))

  ;; Writes $count doubles, at least one, at the start of the memory. They come from the numbers u in [0, 1) that
  ;; follow the first $row * $numCols + $col of the sequence: $min + $span * u, with the product rounded down if $isWhole.
  (func (export "fill")
    (param $count i32) (param $min f64) (param $span f64) (param $isWhole i32)
    (param $seed f64) (param $row i32) (param $numCols i32) (param $col i32)
    (local $at i32) (local $state i64) (local $z i64) (local $step f64) (local $offset f64)

    (local.set $step (f64.mul (local.get $span) (f64.const 0x1p-53)))

    (local.set $z
      (i64.add
        (i64.mul (i64.extend_i32_u (local.get $row)) (i64.extend_i32_u (local.get $numCols)))
        (i64.extend_i32_u (local.get $col))))
    (local.set $state
      (i64.add (i64.trunc_f64_s (local.get $seed)) (i64.mul (local.get $z) (i64.const 0x9e3779b97f4a7c15))))

    (loop $next
      (local.set $z (local.tee $state (i64.add (local.get $state) (i64.const 0x9e3779b97f4a7c15))))
      (local.set $z
        (i64.mul (i64.xor (local.get $z) (i64.shr_u (local.get $z) (i64.const 30))) (i64.const 0xbf58476d1ce4e5b9)))
      (local.set $z
        (i64.mul (i64.xor (local.get $z) (i64.shr_u (local.get $z) (i64.const 27))) (i64.const 0x94d049bb133111eb)))
      (local.set $z (i64.xor (local.get $z) (i64.shr_u (local.get $z) (i64.const 31))))
      (local.set $offset (f64.mul (f64.convert_i64_s (i64.shr_u (local.get $z) (i64.const 11))) (local.get $step)))
      (if (local.get $isWhole) (then (local.set $offset (f64.floor (local.get $offset)))))
      (f64.store (local.get $at) (f64.add (local.get $min) (local.get $offset)))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (br_if $next (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))))
