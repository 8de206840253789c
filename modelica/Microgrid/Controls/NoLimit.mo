within Microgrid.Controls;
model NoLimit "Leaves the current reference as it is"
  extends Interfaces.Limiter;
equation
  ilLimited = ilRef;
end NoLimit;
