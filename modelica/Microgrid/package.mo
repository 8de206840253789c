within;
package Microgrid "Averaged models of inverter-based microgrids in a rotating dq frame"
  annotation(version = "0.1.0");
end Microgrid;
