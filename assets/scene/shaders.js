// The WebGL programs of impostors.js, each a vertex and a fragment shader. Colours are premultiplied by their opacity.
(() => {
  const HEAD = `#version 300 es
    precision highp float;
    uniform mat3 turn;    // from the scene to the view: right, up, towards the viewer
    uniform vec3 target;
    uniform vec3 toClip;  // from Å in the view
    uniform float scale;  // pixels an Å
    uniform float reach;  // Å from the middle of the structure to its furthest part
    uniform float opacity;
    const vec3 LIGHT = vec3(-0.33, 0.52, 0.79);
  `;
  const VERTEX = `${HEAD}
    layout(location = 0) in vec4 point;  // w is a ball's radius
    layout(location = 1) in vec4 paint;
    layout(location = 2) in vec3 normal;
    out vec3 colour;
    void place() {
      gl_Position = vec4(turn * (point.xyz - target) * toClip, 1);
      colour = paint.rgb;
    }
  `;
  const FRAGMENT = `${HEAD}
    in vec3 colour;
    out vec4 pixel;
  `;

  const balls = [
    `${VERTEX}
    out float radius;
    void main() {
      place();
      radius = point.w;
      gl_PointSize = max(2.0 * radius * scale, 1.0);
    }`,
    `${FRAGMENT}
    in float radius;
    void main() {
      vec2 across = (2.0 * gl_PointCoord - 1.0) * vec2(1, -1);
      float rest = 1.0 - dot(across, across);
      if (rest < 0.0) discard;
      // Balls of a few pixels are shaded more evenly, or their rows would beat against the screen's.
      float relief = clamp(radius * scale / 5.0, 0.3, 1.0);
      float lit = max(dot(vec3(across, sqrt(rest)), LIGHT), 0.0);
      float gloss = max(lit - 0.93, 0.0) * 3.5 * relief;
      pixel = vec4(min(colour * mix(0.78, 0.5 + 0.6 * lit, relief) + gloss, 1.0), 1) * opacity;
      gl_FragDepth = gl_FragCoord.z + 0.5 * toClip.z * radius * sqrt(rest);
    }`,
  ];

  // Lines have no normal, and are not lit.
  const shapes = [
    `${VERTEX}
    void main() {
      place();
      if (normal != vec3(0)) colour *= 0.6 + 0.5 * abs(dot(turn * normalize(normal), LIGHT));
    }`,
    `${FRAGMENT}
    void main() { pixel = vec4(min(colour, 1.0), 1) * opacity; }`,
  ];

  // Ambient occlusion from the depth of the finished picture: a pixel darkens by how much of its sky is hidden.
  const shadows = [
    `${HEAD}
    void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }`,
    `${HEAD}
    uniform sampler2D picture;
    uniform highp sampler2D depths;
    out vec4 pixel;
    const int LOOKS = 16;
    const mat2 SPIRAL = 1.23 * mat2(-0.737, 0.675, -0.675, -0.737);  // the golden angle, and a little further out
    float height(vec2 at) { return (2.0 * texture(depths, at / vec2(textureSize(depths, 0))).r - 1.0) / toClip.z; }
    void main() {
      pixel = texelFetch(picture, ivec2(gl_FragCoord.xy), 0);
      if (pixel.a < 1.0) return;
      float own = height(gl_FragCoord.xy), hidden = 0.0;
      vec2 away = vec2(0.6, 0.8) * clamp(0.014 * reach, 1.2, 3.0);
      for (int look = 0; look < LOOKS; look++, away *= SPIRAL) {
        float rise = max(height(gl_FragCoord.xy + away * scale) - own, 0.0), run = length(away);
        hidden += rise / (rise + run) * (1.0 + dot(away, LIGHT.xy) / run);
      }
      float deep = clamp(0.5 - 0.5 * (own + (turn * target).z) / reach, 0.0, 1.0);
      pixel.rgb *= max(1.42 - 1.45 * hidden / float(LOOKS), 0.25) * (1.0 - 0.4 * deep);
    }`,
  ];

  window.cloudComp = { ...window.cloudComp, shaders: { balls, shapes, shadows } };
})();
