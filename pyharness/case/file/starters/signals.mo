model $name "Secondary control: brings the frequency back to nominal"
  // It has no port. A case joins its inputs and outputs to those of other devices, under [signals].
  import Microgrid.Units;
  outer Microgrid.System system;
  parameter Units.Time T(min = 1e-6) = 0.2 "Time constant of the return";
  input Units.AngularVelocity w = system.omegaNominal "Measured speed";
  output Units.AngularVelocity dw(start = 0, fixed = true, nominal = 1) "Correction of the speed";
equation
  T*der(dw) = system.omegaNominal - w;
end $name;
