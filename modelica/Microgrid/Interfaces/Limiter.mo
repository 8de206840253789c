within Microgrid.Interfaces;
partial model Limiter "Slot: limits the reference of the bridge current"
  extends Rated;
  RealInput ilRef[2](each unit = "A") "What the voltage loop asks for";
  RealOutput ilLimited[2](each unit = "A") "What the current loop gets";
end Limiter;
