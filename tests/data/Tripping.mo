package Tripping
  model Guard "Trips the device that holds it"
    input Real level;
    Microgrid.Protection.DefiniteTime timer(delay = 0.2, u = 0.85 - level);
    Real low = timer.u annotation(__Microgrid_pickup = true);
    Real trip = timer.y annotation(__Microgrid_trip = "itself");
  end Guard;

  model Drive "A load that drops out at a low voltage, or at once above a power"
    extends Microgrid.Interfaces.OnePort;
    parameter Real R(unit = "Ohm") = 40;
    parameter Real allowed(unit = "W") = 5000;
    replaceable Guard guard(level = Microgrid.Functions.length(v, voltage)/voltage);
    Real excess = p - allowed annotation(__Microgrid_trip = "itself");
  equation
    R*i = v;
  end Drive;
end Tripping;
