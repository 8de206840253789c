package Pitfalls "Models whose FMUs give wrong answers or crash, unless they are handled with care"
  model Follower "A state that is also an output, and a loop with no root for y + lift < 0.83"
    parameter Real T = 0.1;
    parameter Real lift = 20;
    parameter Real pulse = 0;
    input Real u = 1;
    output Real y(start = 1, fixed = true);
    Real root(start = 1);
  equation
    T*der(y) = u - y + pulse*exp(-((time - 5)/0.01)^2);
    exp(root) + root^2 = y + lift;
  end Follower;

  model Awkward "Outputs that no state needs, a branch, loops and bound parameters"
    model Part
      parameter Real c = 1;
      Real seen = c*(1 + time);
    end Part;
    parameter Real a = 3, twiceA = 2*a;
    parameter Real baked = 4 annotation(Evaluate = true);
    parameter Boolean upper = true;
    parameter Real share(min = 0, max = 1) = 0.5;
    final parameter Real closed = 1;
    input Real u = 0.3;
    input Real lift = 20;
    Part part(c = a);
    Real x(start = 2, fixed = true), z(start = 1), root(start = 1), branch(start = 2, fixed = true);
    output Real product, capped, chosen, echo[2];
  equation
    der(x) = u - x;
    product = x^3*u;
    capped = if exp(x) > 6 then 6 else exp(x);
    z + z^3 = x;
    der(branch) = if x > 1 then -branch else 5*(z - branch);
    exp(root) + root^2 = lift;
    if upper then
      chosen = 1 + time;
    else
      chosen = -1;
    end if;
    echo = {twiceA, baked}*(1 + time);
  end Awkward;

  model Ticking
    parameter Real period = 0.2;
    output Integer ticks(start = 0, fixed = true);
  equation
    when sample(0, period) then
      ticks = pre(ticks) + 1;
    end when;
  end Ticking;

  constant Integer three = 3;
  constant Real steps[2] = {0.5, 0.123456789};
  constant Boolean yes = true;

  model Still "An output of parameters alone, and defaults from arrays and constants of each type"
    parameter Real k = 4;
    parameter Integer counts[2] = fill(three, 2);
    parameter Real step = if yes then steps[2] else 0, none[0] = zeros(0);
    parameter Real weights[2, 3] = k*ones(2, 3), unit[2] = ones(2);
    input Real u[2] = zeros(2), f[2] = fill(k, 2), involved = sum(unit);
    Real rest = 9, x(start = 0, fixed = true);
    output Real clipped = max(-k, min(k, rest));
  equation
    der(x) = u[1] + u[2] + counts[2]*f[2] + weights[2, 3]*involved + step - x;
  end Still;

  model Brittle "Each input has a range, outside of which something else breaks"
    function entry
      input Real table[:], at;
      output Real found;
    algorithm
      found := table[integer(at)];
      annotation(Inline = false);
    end entry;
    function halvings "Never returns for a negative number"
      input Real x;
      output Real count = 0;
    protected
      Real rest = x;
    algorithm
      while rest > 1 or rest < 0 loop
        rest := if rest > 0 then rest/2 else -1 - abs(sin(rest));
        count := count + 1;
      end while;
      annotation(Inline = false);
    end halvings;
    function stored "Reads from address zero for a negative number"
      input Real x;
      output Real y;
    external "C" y = stored(x) annotation(Include = "
      static double stored(double x) { double *volatile at = x < 0 ? 0 : &x; return *at; }");
    end stored;
    parameter Real table[2] = {10, 20};
    parameter Real gain = 0;
    input Real checked = 1, divisor = 1, radicand = 1, index = 1, ending = 1, looping = 1, pointer = 1;
    input Real u = 2;
    Real x(start = 0, fixed = true), cube;
    Real looked, counted, read;
    output Real quotient;
  equation
    assert(checked > 0, "checked has left its range");
    der(x) = sqrt(radicand) + gain*cube - x;
    quotient = x/divisor;
    looked = entry(table, index);
    counted = halvings(looping);
    read = stored(pointer);
    when ending < 0 then
      terminate("enough");
    end when;
  algorithm
    cube := u;
    cube := cube*u;
    cube := cube*u;
  end Brittle;
end Pitfalls;
