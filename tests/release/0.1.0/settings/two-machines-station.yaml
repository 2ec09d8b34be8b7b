# The station indoors: it takes frames from one or more dishes, and makes the files.
# Its other half is two-machines-dish.yaml.
version: 1

sources:
  # For a dish on another machine, listen on 0.0.0.0:9476 and take the # from the two keys,
  # which `grbstation make-keys keys` makes. Only dishes whose keys are listed get in.
  - type: link
    name: dish
    listen: 127.0.0.1:9476
    # secret_key: keys/station.key_secret
    # dish_keys: [keys/dish.key]

output:
  folder: /var/lib/grbstation/products
  retention:
    max_age: 7 days
    min_free: 10 GB
